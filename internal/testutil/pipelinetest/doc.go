// Package pipelinetest tests the built program as a pipeline meets it: killed, repeated,
// short of disk, run twice at once, split into shards and published.
package pipelinetest
