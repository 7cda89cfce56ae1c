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
	"readers":                               {first: asReader, second: asReader, racy: true},
	"nested readers":                        {first: asNestedReader, second: asNestedReader, racy: true},
	"readers beside a third":                {first: asReader, second: asReader, prepare: (*rwlock.ReadWriteLock).RLock, racy: true},
	"readers in one slot":                   {first: asReader, second: asReader, prepare: func(l *rwlock.ReadWriteLock) { l.OccupySlots(1) }, racy: true},
	"biased readers":                        {first: asReader, second: asReader, prepare: bias, racy: true},
	"nested biased readers":                 {first: asNestedReader, second: asNestedReader, prepare: bias, racy: true},
	"readers that begin the bias":           {first: asReader, second: asReader, prepare: (*rwlock.ReadWriteLock).BiasSoon, racy: true},
	"readers that grow the table":           {first: asReader, second: asReader, prepare: func(l *rwlock.ReadWriteLock) { l.Bias(); l.RLock() }, racy: true},
	"biased reader, writer":                 {first: asReader, second: asWriter, prepare: bias},
	"biased reader, upgrader":               {first: asReader, second: asUpgrader, prepare: bias},
	"writer, biased reader":                 {first: asWriter, second: asBiasedReader},
	"reader that grows the table, writer":   {first: asReader, second: asWriter, prepare: func(l *rwlock.ReadWriteLock) { l.OccupySlots(0) }},
	"RWMutex readers":                       {first: onMutex(mutex.RLocker()), second: onMutex(mutex.RLocker()), racy: true},
	"RWMutex reader, writer":                {first: onMutex(mutex.RLocker()), second: onMutex(&mutex)},
	"RWMutex writer, reader":                {first: onMutex(&mutex), second: onMutex(mutex.RLocker())},
	"RWMutex readers that try":              {first: tryOnMutex("TryRLock"), second: tryOnMutex("TryRLock"), racy: true},
	"RWMutex reader and writer that try":    {first: tryOnMutex("TryRLock"), second: tryOnMutex("TryLock")},
	"RWMutex writer and reader that try":    {first: tryOnMutex("TryLock"), second: tryOnMutex("TryRLock")},
	"writer that biases, reader":            {first: asWriterThatBiases, second: asReader},
	"writer that biases, reader that tries": {first: asWriterThatBiases, second: asReaderThatTries},
	"readers that count":                    {first: asReaderThatCounts, second: asReaderThatCounts, prepare: bias, racy: true},
	"reader that counts, writer":            {first: asReaderThatCounts, second: asWriter, prepare: bias},
	"readers that shrink the table":         {first: asReader, second: asReader, prepare: crowd, racy: true},
	"reader that shrinks the table, writer": {first: asReader, second: asWriter, prepare: crowd},
	"reader as the bias ends, reader":       {first: asReaderAsTheBiasEnds, second: asReader, prepare: bias, racy: true},
	"reader as the bias ends, writer":       {first: asReaderAsTheBiasEnds, second: asWriter, prepare: bias},
	"reader that grows the table, counter":  {first: asReader, second: onlyCount, prepare: func(l *rwlock.ReadWriteLock) { l.OccupySlots(0) }},
	"reader, writer":                        {first: asReader, second: asWriter},
	"writer, reader":                        {first: asWriter, second: asReader},
	"reader, upgrader":                      {first: asReader, second: asUpgrader},
	"upgrader, reader":                      {first: asUpgrader, second: asReader},
}

var bias, crowd = (*rwlock.ReadWriteLock).Bias, (*rwlock.ReadWriteLock).PretendCrowded

// mutex is for the cases of RWMutex, each of which has a process to itself.
var mutex rwlock.RWMutex

func onMutex(side sync.Locker) func(*rwlock.ReadWriteLock, func()) {
	return func(_ *rwlock.ReadWriteLock, write func()) {
		side.Lock()
		defer side.Unlock()
		write()
	}
}

func tryOnMutex(call string) func(*rwlock.ReadWriteLock, func()) {
	return func(_ *rwlock.ReadWriteLock, write func()) { ways[call].around(&mutex, write) }
}

func (w way) around(l anyLock, write func()) {
	if !w.take(l) {
		panic("the lock is taken")
	}
	defer w.release(l)
	write()
}

func asReaderThatTries(l *rwlock.ReadWriteLock, write func()) { ways["TryRLock"].around(l, write) }

func asWriterThatBiases(l *rwlock.ReadWriteLock, write func()) {
	asWriter(l, write)
	l.Bias()
}

func onlyCount(l *rwlock.ReadWriteLock, _ func()) {
	l.ReadHoldCount()
	l.ReaderIDs()
	l.Readers()
}

func asReaderThatCounts(l *rwlock.ReadWriteLock, write func()) {
	asReader(l, func() { write(); onlyCount(l, nil) })
}

func asReaderAsTheBiasEnds(l *rwlock.ReadWriteLock, write func()) {
	l.RLockAsTheBiasEnds()
	defer l.RUnlock()
	write()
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
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.timeout=1m", "-test.run=^TestRaceDetectorReportsOnlyWritesBetweenReaders$")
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
// In a racy case they write before and after their visits, so that no step of
// either visit may order them.
func runRaceCase(name string) {
	c, l := raceCases[name], rwlock.New()
	if c.prepare != nil {
		c.prepare(l)
	}
	shared := 0
	inside, outside := func() { shared++ }, func() {}
	if c.racy {
		inside, outside = outside, inside
	}
	turn := make(chan struct{})
	awaitFirst := start(func() {
		outside()
		c.first(l, inside)
		runtime.RaceDisable()
		turn <- struct{}{}
		runtime.RaceEnable()
	})
	awaitSecond := start(func() {
		runtime.RaceDisable()
		<-turn
		runtime.RaceEnable()
		c.second(l, inside)
		outside()
	})
	awaitFirst()
	awaitSecond()
}

// start runs f on a new goroutine. If f leaves the detector blind to that goroutine's
// synchronization, await is reported as a race.
func start(f func()) (await func()) {
	ends, done := 0, make(chan struct{})
	go func() {
		f()
		ends++
		close(done)
	}()
	return func() { <-done; ends++ }
}
