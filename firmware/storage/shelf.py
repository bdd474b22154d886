"""`FileStore`, under the name by which behaviour files for modtwin 0.1 import it."""

from storage.file_store import FileStore

Shelf = FileStore
