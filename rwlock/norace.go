//go:build !race || explore

package rwlock

// The annotations of race.go, compiled to nothing.

const annotated = false

func hideFromRace() {}
func showToRace()   {}

type raceEdges struct{}

func (*raceEdges) beginRead()  {}
func (*raceEdges) endRead()    {}
func (*raceEdges) beginWrite() {}
func (*raceEdges) endWrite()   {}
