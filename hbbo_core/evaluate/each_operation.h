/* Expands the table of operations. Define the facts that you want as macros, and include this: the others
   vanish. Unless `operation` is defined too, each entry becomes a case of the enclosing switch. */
#ifndef operation
default:
#define operation(name, ...) break; case HBBO_##name:;
#endif
#ifndef value
#define value(...)
#endif
#ifndef slopes
#define slopes(...)
#endif
#ifndef linear_in
#define linear_in(...)
#endif
#ifndef monotony
#define monotony(...)
#endif
#ifndef domain
#define domain(...)
#endif
#ifndef range
#define range(...)
#endif
#ifndef inverse
#define inverse(...)
#endif
#ifndef curvature
#define curvature(...)
#endif

#include "operation_table.h"

#undef operation
#undef value
#undef slopes
#undef linear_in
#undef monotony
#undef domain
#undef range
#undef inverse
#undef curvature
