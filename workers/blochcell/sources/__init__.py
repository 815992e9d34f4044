"""The kinds of source, one to a file. `base.Source` says what each must give."""
