#!/usr/bin/env bash
# Usage: bench.sh NAME...
# Runs the programs or Go benchmarks in bench/ against bin/segtool. BENCH_CLIP may name footage of your own,
# and BENCH_FILM a clip with scene changes, which is added to the usual three.
set -euo pipefail
cd "$(dirname "$0")/.."

export SEGTOOL=$PWD/bin/segtool
if [ -n "${BENCH_CLIP:-}" ] || BENCH_CLIP=$(scripts/camera-clip.sh); then
	export BENCH_CLIP
else
	echo "Going on with a synthetic clip; set BENCH_CLIP to use real footage." >&2
fi

for name; do
	echo "== bench/$name"
	if [ "$(go list -f '{{.Name}}' "./bench/$name")" = main ]; then
		go run "./bench/$name"
	else
		go test "./bench/$name" -run '^$' -bench . -benchtime 1x -timeout 60m
	fi
done
