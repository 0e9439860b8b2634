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

// readers are who the pages are asked for as. A kind of page is timed for the first of the staff who comes to it, and for the largest partner.
var readers = []models.Role{
	models.Auditor,
	models.Supervisor,
	models.Finance,
	models.Risk,
	models.Officer,
	models.Admin,
	models.PartnerUser,
}

// lastPage returns the cursor of the rows that come just after the beginning of a query's period, or of time.
func lastPage(query string) string {
	values, _ := url.ParseQuery(query) // filtersOf wrote it
	from, _ := time.ParseInLocation(time.DateOnly, values.Get("from"), models.WIB)
	return fmt.Sprintf("n%d_0", max(from.UnixMicro(), 0))
}

var (
	namesOneThing = regexp.MustCompile(`/[^/]*\d[^/]*`)
	aDay          = regexp.MustCompile(`\d{4}-\d\d-\d\d`)
	aPartner      = regexp.MustCompile(`partner=\d+`)
	isNoPage      = regexp.MustCompile(
		`^/static|^` + paths.Bundle + `|format=|page=|./(download|file|proof|evidence)$|\.\w+$`,
	)
)

// kindOf returns a link without its ids and the values of its query.
func kindOf(link string) string {
	path, query, _ := strings.Cut(link, "?")
	values, _ := url.ParseQuery(query) // the server wrote it
	return strings.TrimSuffix(
		namesOneThing.ReplaceAllString(
			path,
			"/*",
		)+"?"+strings.Join(
			slices.Sorted(maps.Keys(values)),
			"&",
		),
		"?",
	)
}

// general writes a day as how long ago it is, and a partner by its size, so that all runs name a page alike.
func (c cast) general(name string) string {
	name = aPartner.ReplaceAllStringFunc(name, func(filter string) string {
		if filter == fmt.Sprint("partner=", c.LargestID) {
			return "partner=largest"
		}
		return "partner=smallest"
	})
	return aDay.ReplaceAllStringFunc(name, func(day string) string {
		then, _ := time.ParseInLocation(time.DateOnly, day, models.WIB) // typed wrote it
		return fmt.Sprint("-", int(time.Since(then).Hours()/24), "d")
	})
}

// survey is what a page leads to.
type survey struct {
	links   []string
	filters []string // queries that its form can send
	paged   bool
}

func (c cast) survey(page string) (s survey) {
	document, _ := html.Parse(strings.NewReader(page)) // which accepts any text
	for node := range document.Descendants() {
		switch link, _, _ := strings.Cut(attribute(node, "href"), "#"); {
		case node.Data == "a" && strings.Contains(link, "page=o"):
			s.paged = true
		case node.Data == "a" && strings.HasPrefix(link, "/") && !isNoPage.MatchString(link):
			s.links = append(s.links, link)
		case node.Data == "form" && attribute(node, "class") == "filters":
			s.filters = append(s.filters, c.filtersOf(node)...)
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

// filtersOf returns some values of each field, alone and, where the form can, for the largest partner.
func (c cast) filtersOf(form *html.Node) (queries []string) {
	var byPartner bool
	for field := range form.Descendants() {
		switch name := attribute(field, "name"); {
		case name == "partner":
			byPartner = true
		case field.Data == "input" && attribute(field, "type") != "hidden":
			queries = append(queries, typed(name)...)
		case field.Data == "select":
			var options []string
			for option := range field.Descendants() {
				if value := attribute(option, "value"); value != "" {
					options = append(options, name+"="+url.QueryEscape(value))
				}
			}
			if len(options) > 6 {
				options = append(
					options[:1:1],
					slices.DeleteFunc(
						options[1:],
						func(o string) bool { return !busyOption.MatchString(o) },
					)...)
			}
			queries = append(queries, options...)
		}
	}
	if !byPartner {
		return queries
	}
	largest := fmt.Sprint("partner=", c.LargestID)
	for _, query := range slices.Clone(queries) {
		queries = append(queries, query+"&"+largest)
	}
	return append(queries, largest, fmt.Sprint("partner=", c.SmallestID))
}

var busyOption = regexp.MustCompile(`=(topup_succeeded|topup_failed|38|39)$`)

// typed returns queries for a field of text: one that much matches, one that little does, and one that nothing does, where there are such.
func typed(field string) []string {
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
