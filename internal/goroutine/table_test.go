package goroutine_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/goroutine"
)

func TestGoroutinesThatShareABucketKeepTheirOwnValues(t *testing.T) {
	table := new(goroutine.Table[int64])
	ids := []int64{5, 5 + 1<<20, 5 + 1<<21}
	for _, id := range ids {
		assert.Zero(t, table.Get(id))
		table.Add(id, -id)
	}
	for i, id := range ids {
		for _, left := range ids[i:] {
			assert.Equal(t, -left, table.Get(left))
		}
		table.Delete(id)
		assert.Zero(t, table.Get(id))
	}
}
