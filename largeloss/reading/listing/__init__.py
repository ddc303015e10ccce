"""The listing of claims: its layout, its columns, its rows and its history."""
