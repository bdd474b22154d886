from bench import unix_port

unix_port.main()
