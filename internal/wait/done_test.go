package wait_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/wait"
)

func TestDoneHasOneChannelWhichCloseCloses(t *testing.T) {
	var d wait.Done
	c := d.Chan()
	assert.False(t, testkit.IsClosed(c))
	d.Close()
	d.Close()
	assert.True(t, testkit.IsClosed(c))
	assert.Equal(t, c, d.Chan())
}

func TestDoneThatIsClosedFirstAllocatesNothing(t *testing.T) {
	var d wait.Done
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		d = wait.Done{}
		d.Close()
		d.Chan()
	}))
	assert.True(t, testkit.IsClosed(d.Chan()))
}

func TestDoneMayBeClosedAgainOutsideItsBubble(t *testing.T) {
	var asked, unasked wait.Done
	synctest.Test(t, func(*testing.T) {
		asked.Chan()
		asked.Close()
		unasked.Close()
		<-unasked.Chan()
	})
	asked.Close()
	assert.True(t, testkit.IsClosed(unasked.Chan()))
}
