"""What a student does to the files of a course folder."""

import nbformat


def run_all(path):
    """Save a notebook as JupyterLab does after running it to its end, and return its bytes."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.language_info = {"name": "python", "version": "3.12.1"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.execution_count = 99
            cell.outputs = [nbformat.v4.new_output("stream", text="ran")]
    notebook.cells.append(nbformat.v4.new_code_cell())
    nbformat.write(notebook, path)
    return path.read_bytes()


def edit(path):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells[0].source += "\nMy own words."
    nbformat.write(notebook, path)
    return run_all(path)


def contents(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}
