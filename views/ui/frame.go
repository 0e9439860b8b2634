// Package ui is the components that every page is made of.
package ui

import (
	"context"
	"net/url"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/static"
	"github.com/gerbang-snap/gerbang/views/locale"
)

var t = locale.T

// Frame is what every page knows about the request that it answers.
type Frame struct {
	Actor    models.Actor
	Provider string
	Demo     bool
	Prefix   string // the path that a host has mounted the pages under, if any
	Path     string
	Query    url.Values
	Here     string // where to come back to after choosing a language
	CSRF     string
	Flash    string // the key of a message about what has just been done
	Now      time.Time
	Waiting  int64 // changes that the actor could decide
	Usage    models.Usage
	Own      models.Partner // of a PIC who has only one
}

// CSRFField is the hidden input in every form that changes something.
const CSRFField = "csrf_token"

type frameKey struct{}

// WithFrame returns a context to render pages in.
func WithFrame(ctx context.Context, frame Frame) context.Context {
	return context.WithValue(ctx, frameKey{}, frame)
}

// FrameOf returns the frame that a page is rendered in.
func FrameOf(ctx context.Context) Frame {
	frame, _ := ctx.Value(frameKey{}).(Frame)
	return frame
}

// Viewer returns who is looking at the page.
func Viewer(ctx context.Context) models.Actor { return FrameOf(ctx).Actor }

// assetURL returns where the page finds one of the static files.
func assetURL(ctx context.Context, name string) string {
	return FrameOf(ctx).Prefix + static.URL(name)
}

// With returns this list, with its filters, and with one more value.
func (f Frame) With(name, value string) string {
	query := url.Values{}
	for filter, values := range f.Query {
		if filter != "page" && values[0] != "" {
			query[filter] = values
		}
	}
	query.Set(name, value)
	return f.Path + "?" + query.Encode()
}

// Link is a place to go. Its label is already translated.
type Link struct{ Label, URL string }

func otherLanguage(ctx context.Context) models.Language {
	if locale.Of(ctx) == models.English {
		return models.Indonesian
	}
	return models.English
}
