package inspect_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/watch"
)

// protoMessage is a protocol buffer, by the numbers that pprof's profile.proto gives its fields.
type protoMessage struct {
	numbers map[uint64][]uint64
	nested  map[uint64][][]byte
}

func decodeProto(t testing.TB, encoded []byte) protoMessage {
	m := protoMessage{map[uint64][]uint64{}, map[uint64][][]byte{}}
	for rest := bytes.NewBuffer(encoded); rest.Len() > 0; {
		tag, _ := binary.ReadUvarint(rest)
		v, err := binary.ReadUvarint(rest)
		if field := tag >> 3; err == nil && tag&7 == 0 {
			m.numbers[field] = append(m.numbers[field], v)
		} else if err == nil && tag&7 == 2 && v <= uint64(rest.Len()) {
			m.nested[field] = append(m.nested[field], rest.Next(int(v)))
		} else {
			require.Fail(t, "malformed field", "tag %#x: %v", tag, err)
		}
	}
	return m
}

func TestTheProfileHasEverySampleAndEachNameOnce(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		for _, h := range []hold{s.mutex("m"), locking(s.lock("l"))} {
			holdFor(s, h, time.Second, func() { s.actor(h) })
		}
		synctest.Wait()
		var zipped bytes.Buffer
		require.NoError(s, inspect.WriteProfile(&zipped))
		reader, err := gzip.NewReader(&zipped)
		require.NoError(s, err)
		encoded, err := io.ReadAll(reader)
		require.NoError(s, err)
		profile := decodeProto(s, encoded)

		seen := map[string]bool{}
		once := func(kind, entry string) string {
			assert.False(s, seen[kind+entry], "%s %q is there twice", kind, entry)
			seen[kind+entry] = true
			return entry
		}
		var names []string
		for _, name := range profile.nested[6] {
			names = append(names, once("string", string(name)))
		}
		name := func(m protoMessage, field uint64) string { return names[m.numbers[field][0]] }
		assert.Empty(s, names[0])

		var types []string
		for _, valueType := range append(profile.nested[1], profile.nested[11]...) {
			m := decodeProto(s, valueType)
			types = append(types, name(m, 1)+"/"+name(m, 2))
		}
		assert.Equal(s, []string{"contentions/count", "delay/nanoseconds", "contentions/count"}, types, "two sample types and the period's")
		assert.Equal(s, map[uint64][]uint64{9: {uint64(time.Now().UnixNano())}, 12: {1}}, profile.numbers, "the time and the period")

		require.Len(s, profile.nested[3], 1)
		mapping := decodeProto(s, profile.nested[3][0])
		assert.Equal(s, map[uint64][]uint64{1: {1}, 7: {1}, 8: {1}, 9: {1}}, mapping.numbers, "it has functions, files and lines, and names no binary")

		functions, locations := map[uint64]string{}, map[uint64]string{}
		for _, function := range profile.nested[5] {
			m := decodeProto(s, function)
			assert.Equal(s, name(m, 2), name(m, 3))
			functions[m.numbers[1][0]] = once("function", name(m, 2)+" "+name(m, 4))
		}
		for _, location := range profile.nested[4] {
			m := decodeProto(s, location)
			assert.Equal(s, mapping.numbers[1], m.numbers[2])
			line := decodeProto(s, m.nested[4][0])
			locations[m.numbers[1][0]] = once("location", fmt.Sprintf("%s:%d", functions[line.numbers[1][0]], line.numbers[2][0]))
		}
		assert.NotContains(s, functions, uint64(0), "the id is reserved")
		assert.NotContains(s, locations, uint64(0), "the id is reserved")

		var want, got []string
		for _, sample := range watch.Profile() {
			text := fmt.Sprint([]int64{sample.Releases, int64(sample.Delay)})
			frames, user := sample.Stack.Frames()
			for _, f := range frames[max(user-1, 0):] {
				text += fmt.Sprintf("\n%s %s:%d", f.Function, f.File, f.Line)
			}
			want = append(want, text)
		}
		for _, sample := range profile.nested[2] {
			m := decodeProto(s, sample)
			text := fmt.Sprint(m.numbers[2])
			for _, id := range m.numbers[1] {
				text += "\n" + locations[id]
			}
			got = append(got, text)
		}
		assert.Equal(s, want, got)
	})
}

// shortWriter fails once it has been given more than so many bytes.
type shortWriter int

func (room *shortWriter) Write(p []byte) (int, error) {
	if *room -= shortWriter(len(p)); *room < 0 {
		return 0, io.ErrShortWrite
	}
	return len(p), nil
}

func TestWriteProfileReturnsAnErrorThatComesAfterTheHeader(t *testing.T) {
	room := shortWriter(20)
	assert.ErrorIs(t, inspect.WriteProfile(&room), io.ErrShortWrite)
}
