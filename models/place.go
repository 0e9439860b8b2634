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

// ParsePlace reads a latitude and a longitude, as a map gives them: -6.2, 106.8, or with decimal commas -6,2; 106,8.
func ParsePlace(typed string) (Place, error) {
	parts := strings.Fields(strings.NewReplacer(";", " ", ", ", " ", "−", "-").Replace(typed))
	if len(parts) == 1 {
		parts = strings.Split(parts[0], ",")
	}
	if len(parts) == 2 {
		latitude, latitudeErr := strconv.ParseFloat(strings.Replace(parts[0], ",", ".", 1), 64)
		longitude, longitudeErr := strconv.ParseFloat(strings.Replace(parts[1], ",", ".", 1), 64)
		if latitudeErr == nil && longitudeErr == nil && math.Abs(latitude) <= 90 &&
			math.Abs(longitude) <= 180 {
			return Place{latitude, longitude}, nil
		}
	}
	return Place{}, Refuse(Invalid, "error.place")
}

func (p Place) String() string {
	return strconv.FormatFloat(
		p.Latitude,
		'f',
		-1,
		64,
	) + ", " + strconv.FormatFloat(
		p.Longitude,
		'f',
		-1,
		64,
	)
}

// KilometresTo returns the distance along a great circle.
func (p Place) KilometresTo(other Place) float64 {
	const earthRadius, radians = 6371, math.Pi / 180
	haversine := func(degrees float64) float64 { return math.Pow(math.Sin(degrees*radians/2), 2) }
	h := haversine(
		other.Latitude-p.Latitude,
	) + math.Cos(
		p.Latitude*radians,
	)*math.Cos(
		other.Latitude*radians,
	)*haversine(
		other.Longitude-p.Longitude,
	)
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}
