"""One module per command. They import the heavy packages only when they run, so that --help is quick."""
