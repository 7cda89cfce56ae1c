package collections_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

const goid = "github.com/petermattis/goid"

// linked returns the packages in a program that imports the given ones: those of
// the standard library, those of this module, and the rest.
func linked(t *testing.T, imports []string) (standard, ours, foreign []string) {
	t.Helper()
	for _, line := range goList(t, append([]string{"-deps", "-f", "{{.ImportPath}} {{.Standard}}"}, imports...)...) {
		switch path, isStandard, _ := strings.Cut(line, " "); {
		case isStandard == "true":
			standard = append(standard, path)
		case strings.HasPrefix(path, module+"/"):
			ours = append(ours, path)
		default:
			foreign = append(foreign, path)
		}
	}
	return standard, ours, foreign
}

func TestTheLibraryLinksOnlyTheStandardLibraryAndGoid(t *testing.T) {
	standard, ours, foreign := linked(t, productionPackages(t))
	assert.Equal(t, []string{goid}, foreign)
	assert.NotContains(t, standard, "testing")
	assert.NotContains(t, ours, module+"/internal/explore")
}

func TestOnlyInspectLinksHTTP(t *testing.T) {
	core := slices.DeleteFunc(publicPackages(t), func(path string) bool { return path == module+"/aqs/inspect" })
	standard, _, _ := linked(t, core)
	assert.Contains(t, standard, "context")
	assert.NotContains(t, standard, "net/http")
}
