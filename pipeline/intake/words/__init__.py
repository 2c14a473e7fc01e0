"""The words that plants use on their forms. Each language is one TOML file in this folder."""
