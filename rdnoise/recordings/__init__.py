"""Users' own files: tables, tip files and movies."""
