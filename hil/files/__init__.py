"""Reading the files that people type or save: text, TOML, spreadsheets, scope captures and Python."""
