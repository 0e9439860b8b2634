package models

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Route is the service that a request's path names.
type Route struct {
	OfferedService
	Path      string     // the standard's, with no prefix or suffix, as a backend gets it
	Catalogue *Catalogue // that it was found in
}

// pathIndex finds a service by what follows the version in a path, in lower case.
type pathIndex struct {
	exact    map[string]indexedPath
	prefixes map[string]indexedPath // of the paths that end in a {name}, without it
	clash    error                  // if two services have one path
}

type indexedPath struct {
	code      Service
	forwarded string // without any {name} at its end
}

// versionSegment is the vN or vN.M that each path has, after the provider's own prefix.
var versionSegment = regexp.MustCompile(`(?i)^v\d+(\.\d+)?$`)

const pathSuffix = ".htm"

func indexPaths(services []OfferedService) pathIndex {
	index := pathIndex{exact: map[string]indexedPath{}, prefixes: map[string]indexedPath{}}
	for _, service := range services {
		for _, path := range service.Paths {
			index.add(service.Code, path, path)
		}
		for _, path := range service.ExtraPaths {
			index.add(service.Code, path, service.Paths[0])
		}
	}
	return index
}

func (index *pathIndex) add(code Service, path, forwarded string) {
	fixed, _, hasParameter := strings.Cut(path, "{")
	forwarded, _, _ = strings.Cut(forwarded, "{")
	table := index.exact
	if hasParameter {
		table = index.prefixes
	}
	_, key, _ := strings.Cut(strings.ToLower(fixed[1:]), "/")
	other, taken := table[key]
	if taken && other.code == code {
		index.clash = Refuse(Invalid, "error.path_repeated").With("Path", path)
		return
	}
	if taken {
		clash := Refuse(Invalid, "error.path_taken").With("Path", path)
		index.clash = clash.With("Services", Join([]Service{other.code, code}))
		return
	}
	table[key] = indexedPath{code: code, forwarded: forwarded}
}

// HasVersion reports whether a path could be a service's at all.
func HasVersion(path string) bool {
	for segment := range strings.SplitSeq(path, "/") {
		if isVersion(segment) {
			return true
		}
	}
	return false
}

func isVersion(segment string) bool {
	return len(segment) > 1 && segment[0]|0x20 == 'v' && versionSegment.MatchString(segment)
}

// Match returns the service at a path: any prefix, a version, the service's own
// path, and perhaps .htm.
func (c *Catalogue) Match(path string) (Route, bool) {
	rest := strings.TrimRight(strings.TrimPrefix(path, "/"), "/")
	if stem := len(rest) - len(pathSuffix); stem > 0 && strings.EqualFold(rest[stem:], pathSuffix) {
		rest = rest[:stem]
	}
	for {
		segment, below, found := strings.Cut(rest, "/")
		if !found || segment == "" {
			return Route{}, false
		}
		rest = below
		if !isVersion(segment) {
			continue
		}
		if match, found := c.paths.find(below); found {
			return Route{OfferedService: c.byCode[match.code], Path: match.forwarded, Catalogue: c}, true
		}
	}
}

func (index pathIndex) find(path string) (indexedPath, bool) {
	if match, found := index.exact[strings.ToLower(path)]; found {
		return match, true
	}
	last := strings.LastIndex(path, "/") + 1
	match, found := index.prefixes[strings.ToLower(path[:last])]
	if !found || !isPlainSegment(path[last:]) {
		return indexedPath{}, false
	}
	match.forwarded += path[last:]
	return match, true
}

// isPlainSegment reports whether no backend could read a segment as a way to
// another of its paths.
func isPlainSegment(segment string) bool {
	decoded, err := url.PathUnescape(segment)
	if err != nil || strings.Trim(decoded, ". ") == "" {
		return false
	}
	isUnsafe := func(r rune) bool { return unicode.IsControl(r) || strings.ContainsRune(`/\%;?#`, r) }
	return !strings.ContainsFunc(decoded, isUnsafe)
}

var servicePath = regexp.MustCompile(`^(/[\w~-][\w.~-]*){2,}(/\{\w+\})?$`)

const maxServicePaths = 20

// ParseServicePaths reads paths, one on each line. It drops the prefix and the .htm of
// each, since any are accepted.
func ParseServicePaths(typed string) ([]string, error) {
	text, err := Paragraph(200 * maxServicePaths)(typed)
	if err != nil {
		return nil, err
	}
	var paths []string
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		segments := strings.Split(strings.TrimSuffix(strings.TrimRight(word, "/"), pathSuffix), "/")
		version := slices.IndexFunc(segments, isVersion)
		path := "/" + strings.Join(segments[max(version, 0):], "/")
		if version < 0 || !servicePath.MatchString(path) {
			return nil, Refuse(Invalid, "error.service_path").With("Path", word)
		}
		if !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	if len(paths) > maxServicePaths {
		return nil, Refuse(Invalid, "error.many_paths")
	}
	return paths, nil
}
