//go:build !race

package aqstest

func hideFromRace() {}
func showToRace()   {}

type raceEdge struct{}

func (*raceEdge) release() {}
func (*raceEdge) acquire() {}
