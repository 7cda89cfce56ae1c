package aqstest_test

import (
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/aqstest"
)

// This is the program of docs/testing.md.

type account struct {
	mu          aqs.Mutex
	id, balance int
}

func transfer(from, to *account, amount int) {
	from.mu.Lock()
	defer from.mu.Unlock()
	to.mu.Lock()
	defer to.mu.Unlock()
	from.balance -= amount
	to.balance += amount
}

func transferInOrder(from, to *account, amount int) {
	if from.id > to.id {
		from, to, amount = to, from, -amount
	}
	transfer(from, to, amount)
}

func testTransfers(t *testing.T, transfer func(from, to *account, amount int)) {
	aqstest.Explore(t, func(t *testing.T) {
		a, b := &account{id: 1}, &account{id: 2}
		var wg sync.WaitGroup
		wg.Go(func() { transfer(a, b, 10) })
		wg.Go(func() { transfer(b, a, 5) })
		wg.Wait()
		assert.Equal(t, 5, b.balance)
	})
}

func TestTransfer(t *testing.T) {
	report := failure(t, func() { testTransfers(t, transfer) })
	page, err := os.ReadFile("../../docs/testing.md")
	require.NoError(t, err)
	report = regexp.MustCompile(`(?s)aqstest: deadlock.*-run \S+`).FindString(report)
	require.NotEmpty(t, report)
	assert.Contains(t, strings.Join(strings.Fields(string(page)), " "), strings.Join(strings.Fields(report), " "),
		"the manual shows another report than the program prints")
}

func TestTransferInOrder(t *testing.T) { testTransfers(t, transferInOrder) }
