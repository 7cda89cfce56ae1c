//go:build race && !explore

package rwlock_test

import (
	"os"
	"os/exec"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/rwlock"
)

const childVariable = "RWLOCK_TEST_CHILD"

// A case is the ways in which two goroutines, one after the other, lock l to write.
var raceCases = map[string]struct {
	first, second func(l *rwlock.ReadWriteLock, write func())
	prepare       func(l *rwlock.ReadWriteLock)
	racy          bool
}{
	"readers":                             {first: asReader, second: asReader, racy: true},
	"nested readers":                      {first: asNestedReader, second: asNestedReader, racy: true},
	"readers beside a third":              {first: asReader, second: asReader, prepare: (*rwlock.ReadWriteLock).RLock, racy: true},
	"readers in one slot":                 {first: asReader, second: asReader, prepare: func(l *rwlock.ReadWriteLock) { l.OccupySlots(1) }, racy: true},
	"biased readers":                      {first: asReader, second: asReader, prepare: bias, racy: true},
	"nested biased readers":               {first: asNestedReader, second: asNestedReader, prepare: bias, racy: true},
	"readers that begin the bias":         {first: asReader, second: asReader, prepare: (*rwlock.ReadWriteLock).BiasSoon, racy: true},
	"readers that grow the table":         {first: asReader, second: asReader, prepare: func(l *rwlock.ReadWriteLock) { l.Bias(); l.RLock() }, racy: true},
	"biased reader, writer":               {first: asReader, second: asWriter, prepare: bias},
	"biased reader, upgrader":             {first: asReader, second: asUpgrader, prepare: bias},
	"writer, biased reader":               {first: asWriter, second: asBiasedReader},
	"reader that grows the table, writer": {first: asReader, second: asWriter, prepare: func(l *rwlock.ReadWriteLock) { l.OccupySlots(0) }},
	"RWMutex readers":                     {first: onMutex(mutex.RLocker()), second: onMutex(mutex.RLocker()), racy: true},
	"RWMutex reader, writer":              {first: onMutex(mutex.RLocker()), second: onMutex(&mutex)},
	"RWMutex writer, reader":              {first: onMutex(&mutex), second: onMutex(mutex.RLocker())},
	"reader, writer":                      {first: asReader, second: asWriter},
	"writer, reader":                      {first: asWriter, second: asReader},
	"reader, upgrader":                    {first: asReader, second: asUpgrader},
	"upgrader, reader":                    {first: asUpgrader, second: asReader},
}

var bias = (*rwlock.ReadWriteLock).Bias

// mutex is for the cases of RWMutex, each of which has a process to itself.
var mutex rwlock.RWMutex

func onMutex(side sync.Locker) func(*rwlock.ReadWriteLock, func()) {
	return func(_ *rwlock.ReadWriteLock, write func()) {
		side.Lock()
		defer side.Unlock()
		write()
	}
}

func asBiasedReader(l *rwlock.ReadWriteLock, write func()) {
	l.Bias()
	asReader(l, write)
}

func asReader(l *rwlock.ReadWriteLock, write func()) {
	l.RLock()
	defer l.RUnlock()
	write()
}

func asNestedReader(l *rwlock.ReadWriteLock, write func()) {
	asReader(l, func() { asReader(l, write) })
}

func asWriter(l *rwlock.ReadWriteLock, write func()) {
	l.Lock()
	defer l.Unlock()
	write()
}

func asUpgrader(l *rwlock.ReadWriteLock, write func()) {
	asReader(l, func() {
		if err := l.Upgrade(background); err != nil {
			panic(err)
		}
		defer l.Unlock()
		write()
	})
}

func TestRaceDetectorReportsOnlyWritesBetweenReaders(t *testing.T) {
	if name := os.Getenv(childVariable); name != "" {
		runRaceCase(name)
		return
	}
	for name, c := range raceCases {
		t.Run(name, func(t *testing.T) {
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestRaceDetectorReportsOnlyWritesBetweenReaders$")
			child.Env = append(os.Environ(), childVariable+"="+name, "GORACE=atexit_sleep_ms=0")
			output, err := child.CombinedOutput()
			if c.racy {
				assert.Error(t, err)
				assert.Contains(t, string(output), "DATA RACE")
				assert.Contains(t, string(output), "runRaceCase")
			} else {
				assert.NoError(t, err, "%s", output)
			}
		})
	}
}

// runRaceCase keeps the goroutines apart by a channel that it hides from the
// detector. That is the hard case: the second finds all that the first has left.
func runRaceCase(name string) {
	c, l := raceCases[name], rwlock.New()
	if c.prepare != nil {
		c.prepare(l)
	}
	shared := 0
	write := func() { shared++ }
	turn := make(chan struct{})
	var wg sync.WaitGroup
	wg.Go(func() {
		c.first(l, write)
		runtime.RaceDisable()
		turn <- struct{}{}
		runtime.RaceEnable()
	})
	wg.Go(func() {
		runtime.RaceDisable()
		<-turn
		runtime.RaceEnable()
		c.second(l, write)
	})
	wg.Wait()
}
