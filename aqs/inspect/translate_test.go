package inspect

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

// An older wait can be the shorter one, if it is on the other side of a bubble's edge.
func TestWaitsAreSortedByLengthAndThenByAge(t *testing.T) {
	var snapshot watch.Snapshot
	var byLength [2]idList
	for g := range int64(40) {
		snapshot.Waits = append(snapshot.Waits, watch.View{Goroutine: g, Lock: new(watch.Site), Waited: time.Duration(g % 2)})
		byLength[g%2] = append(byLength[g%2], aqs.GoroutineID(g))
	}
	var got idList
	for _, w := range newTranslator(&snapshot).allWaits() {
		got = append(got, w.Goroutine)
	}
	assert.Equal(t, append(byLength[1], byLength[0]...), got)
}

func TestAReportThatOutlastsRecordingUsesTheDefaultStallAfter(t *testing.T) {
	assert.Equal(t, 10*time.Second, stallAfter())
}
