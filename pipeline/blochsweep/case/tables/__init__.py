"""Tables of numbers as instruments and spreadsheets write them: profiles, optical constants and points."""
