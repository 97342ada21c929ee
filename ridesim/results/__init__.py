"""What a finished study is: its tables, its typed facts and its findings."""
