"""The commands. Each turns its options into the call of one workflow, and shows what comes back.

A command imports what it needs when it runs, so that --help is quick.
"""
