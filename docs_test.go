package collections_test

import (
	"go/build"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheDocsQuoteCompiledCodeAndTheirLinksResolve(t *testing.T) {
	if _, err := os.Stat("bench/go.mod"); err != nil {
		t.Skip("the docs also quote and link to other modules, which a downloaded copy of this one lacks")
	}
	assert.Empty(t, faultsInDocs(t, os.DirFS(".")))
}

func TestFaultsInDocsAreSeen(t *testing.T) {
	repo := fstest.MapFS{}
	for name, text := range map[string]string{
		"a/a.go":          "package a\n\nfunc f() {\n\tone()\n\ttwo()\n\tthree()\n}\n",
		"a/ignored.go":    "//go:build ignore\n\npackage a\n\nvar ignored int\n",
		"a/testdata/b.go": "package b\n\nvar data int\n",
		"README.md": "# Top\n[good](docs/page.md#the-go-word) [good](a) [good](https://example.com/x) `f[T](x)`\n" +
			"```go\none()\n    two()\n```\n```sh\n[not a link](nowhere)\n```\n",
		"docs/page.md": "## The `go` word\n[good](../README.md \"title\") [good](#the-go-word) ![bad](gone.svg)\n" +
			"[bad](../README.md#gone) <img src=\"lost.png\">\n\n[bad]: README.md\n" +
			"```go\none()\nthree()\n```\n  ```go\n  wo()\n  ```\n```go\nvar ignored int\n```\n```go\nvar data int\n```\n",
	} {
		repo[name] = &fstest.MapFile{Data: []byte(text)}
	}
	assert.ElementsMatch(t, []string{
		"docs/page.md: broken link gone.svg",
		"docs/page.md: broken link ../README.md#gone",
		"docs/page.md: broken link lost.png",
		"docs/page.md: broken link README.md",
		"docs/page.md: no compiled file contains\none()\nthree()\n",
		"docs/page.md: no compiled file contains\nwo()\n",
		"docs/page.md: no compiled file contains\nvar ignored int\n",
		"docs/page.md: no compiled file contains\nvar data int\n",
	}, faultsInDocs(t, repo))
}

var (
	fencedBlock = regexp.MustCompile("(?ms)^[ \t]*```[ \t]*(\\w*)[^\n]*\n(.*?)^[ \t]*```")
	inlineCode  = regexp.MustCompile("`[^`]*`")
	link        = regexp.MustCompile(`(?m)(?:\]\(|^\[[^\]^]+\]:\s+|\b(?:src|href)=")([^\s")]+)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.*?)\s*$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// faultsInDocs checks README.md and docs/*.md.
func faultsInDocs(t *testing.T, repo fs.FS) (faults []string) {
	t.Helper()
	pages, err := fs.Glob(repo, "docs/*.md")
	require.NoError(t, err)
	sources := compiledSources(t, repo)
	for _, page := range append(pages, "README.md") {
		text := readFile(t, repo, page)
		for _, block := range fencedBlock.FindAllStringSubmatch(text, -1) {
			excerpt := unindent(block[2])
			if block[1] == "go" && !slices.ContainsFunc(sources, func(s string) bool { return strings.Contains(s, excerpt) }) {
				faults = append(faults, page+": no compiled file contains"+excerpt)
			}
		}
		prose := inlineCode.ReplaceAllString(fencedBlock.ReplaceAllString(text, ""), "")
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			if !resolves(t, repo, page, match[1]) {
				faults = append(faults, page+": broken link "+match[1])
			}
		}
	}
	return faults
}

// compiledSources returns the unindented text of each Go file that is part of
// a build, with or without the tag "explore".
func compiledSources(t *testing.T, repo fs.FS) (sources []string) {
	t.Helper()
	plain := build.Default
	plain.JoinPath = path.Join
	plain.OpenFile = func(name string) (io.ReadCloser, error) { return repo.Open(name) }
	exploring := plain
	exploring.BuildTags = []string{"explore"}

	require.NoError(t, fs.WalkDir(repo, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if base := entry.Name(); entry.IsDir() && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		for _, config := range []build.Context{plain, exploring} {
			if built, _ := config.MatchFile(path.Split(name)); built && path.Ext(name) == ".go" {
				sources = append(sources, unindent(readFile(t, repo, name)))
				break
			}
		}
		return nil
	}))
	return sources
}

// unindent trims each line. It puts a newline at both ends, so that only whole lines match.
func unindent(text string) string {
	var b strings.Builder
	b.WriteByte('\n')
	for line := range strings.Lines(strings.TrimSpace(text)) {
		b.WriteString(strings.TrimSpace(line) + "\n")
	}
	return b.String()
}

// resolves reports whether a link on page is external, or leads to a file and,
// if it names one, to a heading.
func resolves(t *testing.T, repo fs.FS, page, target string) bool {
	t.Helper()
	u, err := url.Parse(target)
	if err != nil || u.IsAbs() {
		return err == nil
	}
	if u.Path != "" {
		page = path.Join(path.Dir(page), u.Path)
	}
	if _, err := fs.Stat(repo, page); err != nil || u.Fragment == "" || path.Ext(page) != ".md" {
		return err == nil
	}
	prose := fencedBlock.ReplaceAllString(readFile(t, repo, page), "")
	return slices.ContainsFunc(heading.FindAllStringSubmatch(prose, -1), func(match []string) bool {
		return u.Fragment == strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
	})
}

func readFile(t *testing.T, repo fs.FS, name string) string {
	t.Helper()
	data, err := fs.ReadFile(repo, name)
	require.NoError(t, err)
	return string(data)
}
