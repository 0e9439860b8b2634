package models

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// Notification is what Gerbang knows of a callback that a backend has handed to it.
type Notification struct {
	Reference        string `gorm:"primaryKey"`
	AccountID        int64
	Sender           string // the service account's name, which a replacement keeps
	IdempotencyKey   string
	ContentDigest    string
	PartnerReference string

	// Waited says that the backend waited for the partner's answer. Such a
	// notification has one attempt, and is never sent again.
	Waited bool

	// KeptUntil is how long the vault has its body or, if it was waited for, its
	// answer. It is zero once that is deleted.
	KeptUntil time.Time `gorm:"default:null"`
}

// AwaitedServices ask the partner something, so a backend can wait for the answer.
var AwaitedServices = []Service{"24", "25"}

// Notifications returns the services that the provider can call at a partner.
func (c *Catalogue) Notifications() []OfferedService {
	return c.Where(OfferedService.IsNotification)
}

// NotificationScopes returns every scope that covers a notification: all, and then
// each group with its services.
func (c *Catalogue) NotificationScopes() []LimitScope {
	scopes := []LimitScope{AllServices}
	for _, service := range c.Notifications() {
		if group := LimitScope(service.Group); !slices.Contains(scopes, group) {
			scopes = append(scopes, group)
		}
		scopes = append(scopes, LimitScope(service.Code))
	}
	return scopes
}

// CheckNotificationScope refuses a scope that covers no notification.
func (c *Catalogue) CheckNotificationScope(scope LimitScope) error {
	if scopes := c.NotificationScopes(); !slices.Contains(scopes, scope) {
		return Refuse(Invalid, "error.notification_scope").
			With("Word", string(scope)).
			With("Choices", strings.Join(Strings(scopes), ", "))
	}
	return nil
}

// NotificationURL is where a client takes the notifications of a service, of a group
// or of all.
type NotificationURL struct {
	Scope LimitScope `json:"scope"`
	URL   string     `json:"url"`
}

// NotificationURLs has at most one URL for each scope.
type NotificationURLs []NotificationURL

const maxNotificationURLs = 40

// For returns the URL of a service: its own, or else its group's, or else that for
// all. It is empty if there is none.
func (all NotificationURLs) For(service ServiceSpec) string {
	narrowestFirst := []LimitScope{LimitScope(service.Code), LimitScope(service.Group), AllServices}
	for _, scope := range narrowestFirst {
		if url := all.of(scope); url != "" {
			return url
		}
	}
	return ""
}

func (all NotificationURLs) of(scope LimitScope) string {
	for _, entry := range all {
		if entry.Scope == scope {
			return entry.URL
		}
	}
	return ""
}

// String writes each scope and its URL on a line.
func (all NotificationURLs) String() string {
	rows := make([]string, len(all))
	for i, entry := range all {
		rows[i] = string(entry.Scope) + " " + entry.URL
	}
	return lines(rows)
}

// ParseNotificationURLs reads what String writes. A URL alone on its line is for all
// services, and several scopes may share a line: "24, 25: https://…".
func ParseNotificationURLs(typed string) (NotificationURLs, error) {
	var all NotificationURLs
	for line := range strings.Lines(typed) {
		entries, err := parseNotificationLine(line)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if all.of(entry.Scope) != "" {
				refusal := Refuse(Invalid, "error.notification_scope_twice")
				return nil, refusal.With("Word", string(entry.Scope))
			}
			if len(all) == maxNotificationURLs {
				refusal := Refuse(Invalid, "error.many_notification_urls")
				return nil, refusal.With("Most", strconv.Itoa(maxNotificationURLs))
			}
			all = append(all, entry)
		}
	}
	return all, nil
}

func parseNotificationLine(line string) (NotificationURLs, error) {
	words := strings.Fields(line)
	if len(words) == 0 {
		return nil, nil
	}
	unreadable := Refuse(Invalid, "error.notification_line").
		With("Entry", Storable(strings.TrimSpace(line), 100))
	url, err := ParseURL(words[len(words)-1])
	if err != nil {
		return nil, unreadable
	}
	isSeparator := func(r rune) bool { return strings.ContainsRune(" ,;:=", r) }
	scopes := strings.FieldsFunc(strings.Join(words[:len(words)-1], " "), isSeparator)
	if len(scopes) == 0 {
		scopes = []string{string(AllServices)}
	}
	var entries NotificationURLs
	for _, word := range scopes {
		scope, err := parseNotificationScope(word)
		if err != nil {
			return nil, unreadable
		}
		entries = append(entries, NotificationURL{Scope: scope, URL: url})
	}
	return entries, nil
}

func parseNotificationScope(word string) (LimitScope, error) {
	name := strings.ToLower(word)
	if name == string(AllServices) || slices.Contains(ServiceGroups, ServiceGroup(name)) {
		return LimitScope(name), nil
	}
	code, err := ParseService(word)
	return LimitScope(code), err
}

// NotifiedAt returns where the client takes notifications. A sandbox has its own
// URLs, so that a test payment is never announced to a live system.
func (c Client) NotifiedAt(dossier Dossier) NotificationURLs {
	if c.Mode == Sandbox {
		return c.NotificationURLs
	}
	return dossier.For(c.Name).Connection.NotificationURLs
}
