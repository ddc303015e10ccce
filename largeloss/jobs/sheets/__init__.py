"""What a job does with each kind of sheet. ``reading/sheet_kinds.py`` declares the kinds."""
