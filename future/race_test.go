//go:build race

package future_test

const raceDetector = true
