/* A server on the system's libmodbus, to compare with: libmodbus_server PORT.
 *
 * A lone master is served without a select of our own, which is libmodbus at its fastest. */
#include <modbus/modbus.h>
#include <stdlib.h>
#include <sys/select.h>
#include <unistd.h>

static modbus_t *modbus;
static modbus_mapping_t *registers;

static int serve(int link) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_set_socket(modbus, link);
    int size = modbus_receive(modbus, request);
    if (size > 0) modbus_reply(modbus, request, size, registers);
    if (size < 0) close(link);
    return size >= 0;
}

int main(int argc, char **argv) {
    if (argc != 2) return 1;
    modbus = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    registers = modbus_mapping_new(0, 0, 8192, 8192);
    int listener = modbus_tcp_listen(modbus, 16), last = listener, masters = 0;
    fd_set watched;
    FD_ZERO(&watched);
    if (listener < 0) return 1;
    FD_SET(listener, &watched);
    for (fd_set ready; ready = watched, select(last + 1, &ready, NULL, NULL, NULL) > 0;) {
        if (FD_ISSET(listener, &ready)) { /* the client connects all its masters before it asks */
            int link = modbus_tcp_accept(modbus, &listener);
            if (link < 0) return 1;
            FD_SET(link, &watched);
            last = link > last ? link : last;
            masters++;
            continue;
        }
        for (int link = 0; link <= last; link++) {
            if (!FD_ISSET(link, &ready)) continue;
            int open = serve(link);
            while (open && masters == 1) open = serve(link);
            if (!open) FD_CLR(link, &watched), masters--;
        }
    }
    return 1;
}
