"""The asyncio runtime that joins sources, monitors and sinks."""
