"""The local page: a second thin face beside the command line."""
