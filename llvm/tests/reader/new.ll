; ModuleID = 'sample.c'
source_filename = "sample.c"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

%struct.node = type { i8, ptr }

@nodes = dso_local global [2 x %struct.node] [%struct.node { i8 1, ptr getelementptr (i8, ptr @nodes, i64 16) }, %struct.node zeroinitializer], align 16, !dbg !0
@own = dso_local thread_local global i32 0, align 4, !dbg !5

; Function Attrs: noinline nounwind optnone uwtable
define dso_local i32 @main() #0 !dbg !25 {
entry:
  %retval = alloca i32, align 4
  %last = alloca ptr, align 8
  %.atomictmp = alloca ptr, align 8
  %cmpxchg.bool = alloca i8, align 1
  %.atomictmp1 = alloca i32, align 4
  %atomic-temp = alloca i32, align 4
  store i32 0, ptr %retval, align 4
    #dbg_declare(ptr %last, !29, !DIExpression(), !30)
  store ptr null, ptr %last, align 8, !dbg !30
  store ptr @nodes, ptr %.atomictmp, align 8, !dbg !31
  %0 = load i64, ptr %last, align 8, !dbg !31
  %1 = load i64, ptr %.atomictmp, align 8, !dbg !31
  %2 = cmpxchg weak ptr getelementptr inbounds (%struct.node, ptr getelementptr inbounds ([2 x %struct.node], ptr @nodes, i64 0, i64 1), i32 0, i32 1), i64 %0, i64 %1 acq_rel acquire, align 8, !dbg !31
  %3 = extractvalue { i64, i1 } %2, 0, !dbg !31
  %4 = extractvalue { i64, i1 } %2, 1, !dbg !31
  br i1 %4, label %cmpxchg.continue, label %cmpxchg.store_expected, !dbg !31

cmpxchg.store_expected:                           ; preds = %entry
  store i64 %3, ptr %last, align 8, !dbg !31
  br label %cmpxchg.continue, !dbg !31

cmpxchg.continue:                                 ; preds = %cmpxchg.store_expected, %entry
  %storedv = zext i1 %4 to i8, !dbg !31
  store i8 %storedv, ptr %cmpxchg.bool, align 1, !dbg !31
  %5 = load i8, ptr %cmpxchg.bool, align 1, !dbg !31
  %loadedv = trunc i8 %5 to i1, !dbg !31
  %6 = call align 4 ptr @llvm.threadlocal.address.p0(ptr align 4 @own), !dbg !32
  store i32 1, ptr %.atomictmp1, align 4, !dbg !33
  %7 = load i32, ptr %.atomictmp1, align 4, !dbg !33
  %8 = atomicrmw add ptr %6, i32 %7 release, align 4, !dbg !33
  store i32 %8, ptr %atomic-temp, align 4, !dbg !33
  %9 = load i32, ptr %atomic-temp, align 4, !dbg !33
  switch i32 %9, label %sw.epilog [
    i32 -1, label %sw.bb
  ], !dbg !34

sw.bb:                                            ; preds = %cmpxchg.continue
  %10 = load ptr, ptr %last, align 8, !dbg !35
  %tobool = icmp ne ptr %10, null, !dbg !35
  br i1 %tobool, label %land.rhs, label %land.end, !dbg !37

land.rhs:                                         ; preds = %sw.bb
  %11 = load ptr, ptr %last, align 8, !dbg !38
  %tag = getelementptr inbounds %struct.node, ptr %11, i32 0, i32 0, !dbg !39
  %12 = load i8, ptr %tag, align 8, !dbg !39
  %conv = sext i8 %12 to i32, !dbg !38
  %tobool2 = icmp ne i32 %conv, 0, !dbg !37
  br label %land.end

land.end:                                         ; preds = %land.rhs, %sw.bb
  %13 = phi i1 [ false, %sw.bb ], [ %tobool2, %land.rhs ], !dbg !40
  %land.ext = zext i1 %13 to i32, !dbg !37
  store i32 %land.ext, ptr %retval, align 4, !dbg !41
  br label %return, !dbg !41

sw.epilog:                                        ; preds = %cmpxchg.continue
  store i32 0, ptr %retval, align 4, !dbg !42
  br label %return, !dbg !42

return:                                           ; preds = %sw.epilog, %land.end
  %14 = load i32, ptr %retval, align 4, !dbg !43
  ret i32 %14, !dbg !43
}

; Function Attrs: nocallback nofree nosync nounwind speculatable willreturn memory(none)
declare nonnull ptr @llvm.threadlocal.address.p0(ptr nonnull) #1

attributes #0 = { noinline nounwind }
attributes #1 = { nocallback nofree }

!llvm.dbg.cu = !{!2}
!llvm.module.flags = !{!17, !18, !19, !20, !21, !22, !23}
!llvm.ident = !{!24}

!0 = !DIGlobalVariableExpression(var: !1, expr: !DIExpression())
!1 = distinct !DIGlobalVariable(name: "nodes", scope: !2, file: !3, line: 2, type: !8, isLocal: false, isDefinition: true)
!2 = distinct !DICompileUnit(language: DW_LANG_C11, file: !3, producer: "Debian clang version 19.1.7 (3~deb12u1)", isOptimized: false, runtimeVersion: 0, emissionKind: FullDebug, globals: !4, splitDebugInlining: false, nameTableKind: None)
!3 = !DIFile(filename: "sample.c", directory: ".", checksumkind: CSK_MD5, checksum: "190f835401e3614340b6f556f8c3f821")
!4 = !{!0, !5}
!5 = !DIGlobalVariableExpression(var: !6, expr: !DIExpression())
!6 = distinct !DIGlobalVariable(name: "own", scope: !2, file: !3, line: 3, type: !7, isLocal: false, isDefinition: true)
!7 = !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed)
!8 = !DICompositeType(tag: DW_TAG_array_type, baseType: !9, size: 256, elements: !15)
!9 = distinct !DICompositeType(tag: DW_TAG_structure_type, name: "node", file: !3, line: 1, size: 128, elements: !10)
!10 = !{!11, !13}
!11 = !DIDerivedType(tag: DW_TAG_member, name: "tag", scope: !9, file: !3, line: 1, baseType: !12, size: 8)
!12 = !DIBasicType(name: "char", size: 8, encoding: DW_ATE_signed_char)
!13 = !DIDerivedType(tag: DW_TAG_member, name: "next", scope: !9, file: !3, line: 1, baseType: !14, size: 64, offset: 64)
!14 = !DIDerivedType(tag: DW_TAG_pointer_type, baseType: !9, size: 64)
!15 = !{!16}
!16 = !DISubrange(count: 2)
!17 = !{i32 7, !"Dwarf Version", i32 5}
!18 = !{i32 2, !"Debug Info Version", i32 3}
!19 = !{i32 1, !"wchar_size", i32 4}
!20 = !{i32 8, !"PIC Level", i32 2}
!21 = !{i32 7, !"PIE Level", i32 2}
!22 = !{i32 7, !"uwtable", i32 2}
!23 = !{i32 7, !"frame-pointer", i32 2}
!24 = !{!"Debian clang version 19.1.7 (3~deb12u1)"}
!25 = distinct !DISubprogram(name: "main", scope: !3, file: !3, line: 4, type: !26, scopeLine: 4, flags: DIFlagPrototyped, spFlags: DISPFlagDefinition, unit: !2, retainedNodes: !28)
!26 = !DISubroutineType(types: !27)
!27 = !{!7}
!28 = !{}
!29 = !DILocalVariable(name: "last", scope: !25, file: !3, line: 5, type: !14)
!30 = !DILocation(line: 5, column: 18, scope: !25)
!31 = !DILocation(line: 6, column: 5, scope: !25)
!32 = !DILocation(line: 7, column: 33, scope: !25)
!33 = !DILocation(line: 7, column: 13, scope: !25)
!34 = !DILocation(line: 7, column: 5, scope: !25)
!35 = !DILocation(line: 7, column: 78, scope: !36)
!36 = distinct !DILexicalBlock(scope: !25, file: !3, line: 7, column: 60)
!37 = !DILocation(line: 7, column: 83, scope: !36)
!38 = !DILocation(line: 7, column: 86, scope: !36)
!39 = !DILocation(line: 7, column: 92, scope: !36)
!40 = !DILocation(line: 0, scope: !36)
!41 = !DILocation(line: 7, column: 71, scope: !36)
!42 = !DILocation(line: 8, column: 5, scope: !25)
!43 = !DILocation(line: 9, column: 1, scope: !25)
