"""Tables and documents, read from folders, zip files and workbooks as people save them."""
