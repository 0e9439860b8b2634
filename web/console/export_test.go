package console

// Routes returns the route table, each as its method and its path.
func Routes(demo *Demo) (routes []string) {
	for _, route := range (&Console{demo: demo}).routes() {
		routes = append(routes, route.method+" "+route.path)
	}
	return routes
}
