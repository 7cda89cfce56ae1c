package inspect

import (
	"compress/gzip"
	"encoding/binary"
	"io"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// WriteProfile writes a contention profile in the format that "go tool pprof" reads,
// and returns w's error. Like Go's mutex profile, which does not see this module's
// locks, it charges the time that goroutines slept on a lock to the stack that released
// it. Five goroutines that wait for a second are five seconds, even if they then give up.
//
// The profile covers aqs.Mutex, aqs.ReentrantLock and both locks of package rwlock. It
// adds up all the time for which recording has been on since the program started, and
// needs no [Config.TrackHolds]. Contended releases of one lock that follow each other
// within 100 µs are sampled at random, and scaled up so that the totals are right on average.
func WriteProfile(w io.Writer) error {
	if w == nil {
		panic(pkg.Errorf("nil writer given to WriteProfile"))
	}
	zipped := gzip.NewWriter(w)
	if _, err := zipped.Write(encodeProfile(watch.Profile())); err != nil {
		return err
	}
	return zipped.Close()
}

// The numbers of the fields in pprof's profile.proto, with a line for each message.
const (
	profileSampleType, profileSample, profileMapping, profileLocation, profileFunction = 1, 2, 3, 4, 5
	profileString, profileTime, profilePeriodType, profilePeriod                       = 6, 9, 11, 12

	valueTypeType, valueTypeUnit                                     = 1, 2
	sampleLocation, sampleValue                                      = 1, 2
	mappingID, mappingHasFunctions, mappingHasFiles, mappingHasLines = 1, 7, 8, 9
	locationID, locationMapping, locationLine                        = 1, 2, 4
	lineFunction, lineNumber                                         = 1, 2
	functionID, functionName, functionSystemName, functionFile       = 1, 2, 3, 4
)

// onlyMapping is the id of the program. It says that every location has its names already.
// It names no file, or pprof would open the binary and look for addresses that the locations lack.
const onlyMapping = 1

// message is an encoded protocol buffer.
type message []byte

func (m message) number(field uint64, v int64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, field<<3), uint64(v))
}

// nested adds a message or a string.
func (m message) nested(field uint64, content []byte) message {
	const lengthDelimited = 2
	m = binary.AppendUvarint(m, field<<3|lengthDelimited)
	return append(binary.AppendUvarint(m, uint64(len(content))), content...)
}

// profileEncoder adds each string, function and location to out when it first meets it.
type profileEncoder struct {
	out       message
	strings   map[string]int64
	functions map[function]int64
	locations map[location]int64
}

type function struct{ name, file string }

type location struct {
	function
	line int
}

func encodeProfile(samples []watch.Sample) message {
	e := profileEncoder{strings: map[string]int64{}, functions: map[function]int64{}, locations: map[location]int64{}}
	e.string("") // the format wants it first
	contentions, delay := e.valueType("contentions", "count"), e.valueType("delay", "nanoseconds")
	mapping := message{}.number(mappingID, onlyMapping).
		number(mappingHasFunctions, 1).number(mappingHasFiles, 1).number(mappingHasLines, 1)
	e.out = e.out.nested(profileSampleType, contentions).nested(profileSampleType, delay).nested(profileMapping, mapping).
		nested(profilePeriodType, contentions).number(profilePeriod, 1).number(profileTime, seam.Now().UnixNano())

	for _, s := range samples {
		var sample message
		frames, user := s.Stack.Frames()
		for _, f := range frames[max(user-1, 0):] { // from the call that released the lock
			sample = sample.number(sampleLocation, e.location(location{function{f.Function, f.File}, f.Line}))
		}
		e.out = e.out.nested(profileSample, sample.number(sampleValue, s.Releases).number(sampleValue, int64(s.Delay)))
	}
	return e.out
}

func (e *profileEncoder) valueType(name, unit string) message {
	return message{}.number(valueTypeType, e.string(name)).number(valueTypeUnit, e.string(unit))
}

func (e *profileEncoder) string(s string) int64 {
	index, known := e.strings[s]
	if !known {
		index = int64(len(e.strings))
		e.strings[s], e.out = index, e.out.nested(profileString, []byte(s))
	}
	return index
}

func (e *profileEncoder) function(f function) int64 {
	if e.functions[f] == 0 {
		id, name, file := int64(len(e.functions)+1), e.string(f.name), e.string(f.file)
		e.functions[f] = id
		e.out = e.out.nested(profileFunction,
			message{}.number(functionID, id).number(functionName, name).number(functionSystemName, name).number(functionFile, file))
	}
	return e.functions[f]
}

func (e *profileEncoder) location(l location) int64 {
	if e.locations[l] == 0 {
		id := int64(len(e.locations) + 1)
		line := message{}.number(lineFunction, e.function(l.function)).number(lineNumber, int64(l.line))
		e.locations[l] = id
		e.out = e.out.nested(profileLocation, message{}.number(locationID, id).number(locationMapping, onlyMapping).nested(locationLine, line))
	}
	return e.locations[l]
}
