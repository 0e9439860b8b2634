package models

import (
	"math"
	"strconv"
	"strings"
)

// Place is a point on the globe, in degrees.
type Place struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

// ParsePlace reads a latitude and a longitude, as a map gives them: -6.2, 106.8,
// or with decimal commas -6,2; 106,8.
func ParsePlace(typed string) (Place, error) {
	parts := strings.Fields(strings.NewReplacer(";", " ", ", ", " ", "−", "-").Replace(typed))
	if len(parts) == 1 {
		parts = strings.Split(parts[0], ",")
	}
	if len(parts) != 2 {
		return Place{}, errPlace
	}
	latitude, ok := parseDegrees(parts[0], 90)
	if !ok {
		return Place{}, errPlace
	}
	longitude, ok := parseDegrees(parts[1], 180)
	if !ok {
		return Place{}, errPlace
	}
	return Place{Latitude: latitude, Longitude: longitude}, nil
}

var errPlace = Refuse(Invalid, "error.place")

func parseDegrees(text string, limit float64) (float64, bool) {
	degrees, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil {
		return 0, false
	}
	return degrees, math.Abs(degrees) <= limit
}

func (p Place) String() string {
	latitude := strconv.FormatFloat(p.Latitude, 'f', -1, 64)
	longitude := strconv.FormatFloat(p.Longitude, 'f', -1, 64)
	return latitude + ", " + longitude
}

// KilometresTo returns the distance along a great circle.
func (p Place) KilometresTo(other Place) float64 {
	const earthRadius = 6371
	const radians = math.Pi / 180
	haversine := func(degrees float64) float64 { return math.Pow(math.Sin(degrees*radians/2), 2) }
	cosines := math.Cos(p.Latitude*radians) * math.Cos(other.Latitude*radians)
	h := haversine(other.Latitude-p.Latitude) + cosines*haversine(other.Longitude-p.Longitude)
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}
