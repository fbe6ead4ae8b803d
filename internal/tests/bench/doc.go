// Package bench holds only benchmarks: those that set rfidctl beside another way to do the same job.
// Each runs the contenders in turn, so that a busy machine slows them alike, and checks their results.
package bench
