from commands import command, folder, start  # noqa: F401 (fixtures)
