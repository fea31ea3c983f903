"""Where a monitor's events go. The modules here fall into four groups.

Sinks, which take the events of a running monitor. `sink.py` is their interface, and `registry.py` lists them:
    file_sink, recorder, daily/, disk_space, mqtt/, lsl, jsonl, event_log and dashboard/.

A folder of results, which `analyze` writes directly and a run writes through `file_sink.py`:
    results         what summary.json holds
    result_files    the steps that fill a folder, in their order
    result_tables   its tables, written by csv_tables, csv_rows, parquet_beats and wear_table
    destination     what becomes of the results that were there, with folder_lock and kept_edits
    origin, recipe  how the results were asked for
    cohort_table    cohort.csv, which lies beside the folders

A recording: the recorder gives its input to `recording_queue.py`, whose thread writes `recording_file.py`.

Pages and files for other programs: report/, trends_plot, export/ and schemas.

Whole files are written through `safe_files.py`, so that none is ever left half written.
"""
