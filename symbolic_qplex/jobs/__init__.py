"""What each command does: from a file's contents to a record of results. Nothing here prints."""
