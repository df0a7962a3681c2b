"""The page and its JSON API. They only call `transformation` and `files`."""
