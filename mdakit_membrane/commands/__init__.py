"""What each subcommand does, apart from parsing its arguments."""
