//go:build race

package testkit

// RaceDetector reports whether the tests were built with -race.
const RaceDetector = true
