"""Documents with ids, from files, folders and rows. Nothing after a reader knows the format.

`files.files_in` lists what a path stands for, and `files.read_documents` reads one such file.
"""

__all__: list[str] = []
