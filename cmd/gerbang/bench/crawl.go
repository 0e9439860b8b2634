package bench

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/html"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// readers are the roles in which pages are requested. A kind of page is timed
// for the first of the staff who comes to it, and for the largest partner.
var readers = []models.Role{
	models.Auditor,
	models.Supervisor,
	models.Finance,
	models.Risk,
	models.Officer,
	models.Admin,
	models.PartnerUser,
}

// lastPage returns the cursor of the rows that come just after the beginning of
// a query's period, or of time.
func lastPage(query string) string {
	values, _ := url.ParseQuery(query) // filtersOf wrote it
	from, _ := time.ParseInLocation(time.DateOnly, values.Get("from"), models.WIB)
	return fmt.Sprintf("n%d_0", max(from.UnixMicro(), 0))
}

var (
	idSegment     = regexp.MustCompile(`/[^/]*\d[^/]*`)
	dayPattern    = regexp.MustCompile(`\d{4}-\d\d-\d\d`)
	partnerFilter = regexp.MustCompile(`partner=\d+`)
	notAPage      = regexp.MustCompile(
		`^/static|^` + paths.Bundle + `|format=|page=|./(download|file|proof|evidence)$|\.\w+$`,
	)
)

// kindOf returns a link without its ids and the values of its query.
func kindOf(link string) string {
	path, query, _ := strings.Cut(link, "?")
	values, _ := url.ParseQuery(query) // the server wrote it
	route := idSegment.ReplaceAllString(path, "/*")
	names := strings.Join(slices.Sorted(maps.Keys(values)), "&")
	return strings.TrimSuffix(route+"?"+names, "?")
}

// stableName writes a day as how long ago it is, and a partner by its size, so
// that all runs name a page alike.
func (f fixture) stableName(name string) string {
	name = partnerFilter.ReplaceAllStringFunc(name, func(filter string) string {
		if filter == fmt.Sprint("partner=", f.LargestID) {
			return "partner=largest"
		}
		return "partner=smallest"
	})
	return dayPattern.ReplaceAllStringFunc(name, func(day string) string {
		then, _ := time.ParseInLocation(time.DateOnly, day, models.WIB) // textQueries wrote it
		return fmt.Sprint("-", int(time.Since(then).Hours()/24), "d")
	})
}

// survey is what a page leads to.
type survey struct {
	links   []string
	filters []string // queries that its form can send
	paged   bool
}

func (f fixture) survey(page string) survey {
	var s survey
	document, _ := html.Parse(strings.NewReader(page)) // which accepts any text
	for node := range document.Descendants() {
		link, _, _ := strings.Cut(attribute(node, "href"), "#")
		switch {
		case node.Data == "a" && strings.Contains(link, "page=o"):
			s.paged = true
		case node.Data == "a" && strings.HasPrefix(link, "/") && !notAPage.MatchString(link):
			s.links = append(s.links, link)
		case node.Data == "form" && attribute(node, "class") == "filters":
			s.filters = append(s.filters, f.filtersOf(node)...)
		}
	}
	return s
}

func attribute(node *html.Node, name string) string {
	for _, a := range node.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// filtersOf returns some values of each field, alone and, where the form can,
// for the largest partner.
func (f fixture) filtersOf(form *html.Node) []string {
	var queries []string
	var byPartner bool
	for field := range form.Descendants() {
		switch name := attribute(field, "name"); {
		case name == "partner":
			byPartner = true
		case field.Data == "input" && attribute(field, "type") != "hidden":
			queries = append(queries, textQueries(name)...)
		case field.Data == "select":
			queries = append(queries, selectQueries(name, field)...)
		}
	}
	if !byPartner {
		return queries
	}
	largest := fmt.Sprint("partner=", f.LargestID)
	for _, query := range slices.Clone(queries) {
		queries = append(queries, query+"&"+largest)
	}
	return append(queries, largest, fmt.Sprint("partner=", f.SmallestID))
}

// selectQueries returns a query for each option of a short list. Of a long
// list, it takes the first option and those that match many rows.
func selectQueries(name string, field *html.Node) []string {
	var queries []string
	for option := range field.Descendants() {
		if value := attribute(option, "value"); value != "" {
			queries = append(queries, name+"="+url.QueryEscape(value))
		}
	}
	if len(queries) <= 6 {
		return queries
	}
	chosen := []string{queries[0]}
	for _, query := range queries[1:] {
		if busyOption.MatchString(query) {
			chosen = append(chosen, query)
		}
	}
	return chosen
}

var busyOption = regexp.MustCompile(`=(topup_succeeded|topup_failed|38|39)$`)

// textQueries returns queries for a field of text: one that much matches, one
// that little does, and one that nothing does, where there are such.
func textQueries(field string) []string {
	daysAgo := func(days int) string { return models.Day(time.Now().AddDate(0, 0, -days)) }
	values, known := map[string][]string{
		"from":          {daysAgo(7), daysAgo(4000), daysAgo(800) + "&to=" + daysAgo(40)},
		"to":            {daysAgo(60)},
		"amount_from":   {"20000", "1000000", "9000000", "12345&amount_to=123456"},
		"amount_to":     {"50000"},
		"customer":      {walletNumber(7)},
		"reference":     {pastReference(7), "nothing"},
		"address":       {"127.0.0.1", "192.0.2.10", "192.0.2.99"},
		"object":        {"Uji2", walletNumber(7)},
		"wallet":        {models.BuiltInWallet, "NOTHING"},
		"at":            {daysAgo(1)},
		"days":          {"90"},
		"idle_days":     {"90"},
		"working_hours": {"09:00-16:00"},
	}[field]
	if !known {
		values = []string{"Contoh", "nothing"}
	}
	for i, value := range values {
		values[i] = field + "=" + value
	}
	return values
}
