package collections_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// This file finds and parses the source that the other tests make claims about.

const module = "github.com/collections/collections"

// goList runs "go list" and returns the lines that it prints.
func goList(t *testing.T, args ...string) []string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' })
}

// publicPackages returns the import paths of the packages that a user can import.
func publicPackages(t *testing.T) []string {
	t.Helper()
	paths := goList(t, "-find", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	paths = slices.DeleteFunc(paths, func(path string) bool {
		return path == module || slices.Contains(strings.Split(path, "/"), "internal")
	})
	require.Contains(t, paths, module+"/aqs")
	return paths
}

// productionPackages is publicPackages without the one that only tests import.
func productionPackages(t *testing.T) []string {
	t.Helper()
	return slices.DeleteFunc(publicPackages(t), func(path string) bool { return path == module+"/aqs/aqstest" })
}

// parsePackage parses the files of one of this module's packages, whatever their
// build tags, but not its tests. It keys them by their path in the repository.
func parsePackage(t *testing.T, fset *token.FileSet, importPath string) map[string]*ast.File {
	t.Helper()
	names, err := filepath.Glob(strings.TrimPrefix(importPath, module+"/") + "/*.go")
	require.NoError(t, err)
	files := map[string]*ast.File{}
	for _, name := range names {
		if !strings.HasSuffix(name, "_test.go") {
			file, err := parser.ParseFile(fset, name, nil, parser.SkipObjectResolution)
			require.NoError(t, err)
			files[filepath.ToSlash(name)] = file
		}
	}
	require.NotEmpty(t, files, importPath)
	return files
}
