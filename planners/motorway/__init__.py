"""Motorway planning."""
