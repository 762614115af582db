"""Sharpen the origins of a result that was written as CSV or Parquet, or by a batch run."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..tables.protected import refuse_inputs
from . import options, outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="the --output of `associate` or `batch`")
    outputs.add_result_arguments(parser)
    parser.add_argument(
        "--start", metavar="TIME", help="of the events to take; as 2020-04-03T12:30"
    )
    parser.add_argument("--end", metavar="TIME")
    parser.add_argument("--n-threads", type=int, metavar="N", help="default: all cores")
    options.add_grid_folder_argument(parser)
    options.add_quiet_argument(parser)


def run(args: argparse.Namespace) -> None:
    from ..batch.stored import read_result

    _check_outputs(args)
    result = read_result(args.result, start=args.start, end=args.end, grid_folder=args.grid_folder)
    result = result.relocate(n_threads=args.n_threads)
    for path in args.output:
        result.write(path)
    if args.plot is not None:
        outputs.save_figure(result.plot(), args.plot)
    if not args.quiet:
        print(result)


def _check_outputs(args: argparse.Namespace) -> None:
    from ..export.stored import file_set
    from ..export.write import check_output, output_files

    for path in args.output:
        check_output(path)
    written = [file for path in args.output for file in output_files(path)]
    if args.plot is not None:
        outputs.prepare_figure(args.plot)
        written.append(Path(args.plot))
    stored = Path(args.result).expanduser()
    outputs.check_distinct(written)
    refuse_inputs(written, stored.rglob("*") if stored.is_dir() else file_set(stored))
